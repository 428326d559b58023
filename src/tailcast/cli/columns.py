"""Finds the columns that the user names, by their names or by the titles beside them."""

import difflib

import pandas as pd

from tailcast.errors import DataWarning, InputError, warn

_LISTED, _COLUMNS_LISTED = 12, 50


class Columns:
    """A file's series. One that is named by an ID may have a title too."""

    def __init__(self, frame: pd.DataFrame) -> None:
        described = frame.attrs.get("descriptions", {})
        self._titles: dict[str, str] = {
            name: next(iter(described.get(name, ())), "") for name in frame
        }

    def find(self, word: str | None) -> str:
        """The column with that name or title, or with a name or title that holds it."""
        if word is None:
            if len(self._titles) > 1:
                choices = self._listed(list(self._titles))
                raise InputError(f"The file has several series. Pass --column one of: {choices}.")
            return next(iter(self._titles))
        if len(matches := self._matches(word)) == 1:
            if f"{matches[0]} (2)" in self._titles:
                warn(f"Several series are named {matches[0]!r}. This is the first.", DataWarning)
            return matches[0]
        problem = "Several columns match" if matches else "There is no column"
        raise InputError(
            f"{problem} {word!r}. Choose from: {self._listed(matches or self._near(word))}."
        )

    def find_all(self, words: tuple[str, ...]) -> list[str]:
        """The columns in a list. A comma separates them, unless it is part of a name."""
        names = [n for word in words for n in ([word] if self._matches(word) else word.split(","))]
        return list(dict.fromkeys(self.find(name.strip()) for name in names if name))

    def label(self, name: str) -> str:
        """A column's name, with its title if it has one."""
        return f"{name} ({title})" if (title := self._titles[name]) else name

    def _matches(self, word: str) -> list[str]:
        """The best matches: a whole label before a part, and a name before a title."""
        if word in self._titles:
            return [word]
        wanted, names = word.casefold(), {name: name for name in self._titles}
        found = (
            [name for name, label in labels.items() if label and fits(label.casefold())]
            for fits in (wanted.__eq__, lambda label: wanted in label)
            for labels in (names, self._titles)
        )
        return next(filter(None, found), [])

    def _near(self, word: str) -> list[str]:
        close = difflib.get_close_matches(word, [*self._titles, *self._titles.values()])
        near = [name for name, title in self._titles.items() if name in close or title in close]
        return near or list(self._titles)

    def _listed(self, names: list[str]) -> str:
        return some([self.label(name) for name in names], _COLUMNS_LISTED)


def some(names: list[str], most: int = _LISTED) -> str:
    """The first names of a list, and how many more there are."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
