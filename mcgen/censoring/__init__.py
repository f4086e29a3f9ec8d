"""The life tests that leave survivors: what each is, how it is written, and how it is drawn."""
