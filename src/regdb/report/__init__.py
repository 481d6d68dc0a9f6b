"""One page, with pictures, about a model, a scan or an evaluation."""
