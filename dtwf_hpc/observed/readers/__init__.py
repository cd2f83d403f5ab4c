"""One module for each kind of layout. `files` and `objects` choose among them."""
