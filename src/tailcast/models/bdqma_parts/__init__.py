"""What BDQMA and DMA share: causal data, the model space, the pass over dates, and its fit."""
