"""Sparse programs and the back ends that solve them, behind one interface and one set of statuses."""
