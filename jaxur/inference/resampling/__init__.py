"""The bootstrap: models of the data with the null imposed, and draws from them."""
