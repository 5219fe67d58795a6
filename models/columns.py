"""Columns that several models declare alike."""

import math

from ..inputs.declare import Column, choice, key

PLANT = key("plant", "The plant's name")
WAREHOUSE = key("warehouse", "The warehouse's name")
CUSTOMER = key("customer", "The customer's name")
PRODUCT = key("product", "The product's name")
MODE = key("mode", "The mode of transport")
PERIOD = key("period", "A whole number or a date")

# In a plan, a negative quantity is a broken constraint for `evaluate` to name, not a fault of the file.
QUANTITY = Column("quantity", "The amount", "units", minimum=-math.inf)

STATUS = choice(
    "status", "Whether the choice to open it is free, or made", ("candidate", "open", "closed"), "candidate"
)
