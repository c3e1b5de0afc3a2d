"""How a protocol is solved: the O(M) adjoint method, with error control. See docs/method.md."""
