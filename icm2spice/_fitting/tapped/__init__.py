"""The fitter for long lines: one short row of poles, heard again at each tap of a delay line."""
