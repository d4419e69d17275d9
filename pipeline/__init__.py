"""From a file of measles counts to fitted models, forecasts and vaccination scenarios."""
