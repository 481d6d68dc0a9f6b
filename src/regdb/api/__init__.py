"""The methods of `Warehouse`, by stage. Each imports its own workflow, so that light commands start fast."""
