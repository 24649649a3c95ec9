"""The science, as functions of labelled arrays: one module a subject."""
