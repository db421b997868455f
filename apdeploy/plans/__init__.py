"""One plan examined closely: its checks, its robustness, its schedule and its route."""
