"""From a price index to the inflation rates that offices publish."""

from tailcast.outlook.making import outlook

# `tailcast.outlook` is the function, so dotted names such as tailcast.outlook.report must be
# found on it too.
outlook.__dict__ = globals()
