"""The water column: stratification, the Turner angle and the removal of inversions."""
