"""Water-mass transformation, and the budget that it is part of."""
