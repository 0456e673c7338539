"""SPiCT, fitted by the spict package in the user's R."""
