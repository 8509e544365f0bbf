"""Element sets, Walker shells, propagation and pass search."""
