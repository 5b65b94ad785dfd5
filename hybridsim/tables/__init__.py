"""Tables of flat rows: how they are built, printed and handed to pandas or xarray."""
