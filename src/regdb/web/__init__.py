"""A local web page and JSON API over a warehouse. It needs the extra `serve`."""
