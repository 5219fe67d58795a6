"""The linear and mixed-integer programs that the delivery search solves along the way."""
