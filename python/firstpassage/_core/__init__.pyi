# The compiled core: one stub for each file in cpp/bindings. It takes arguments by position only.
