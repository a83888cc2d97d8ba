"""SHIM for `compare`."""

from derive._algebra.rational import term_count

terms_in = term_count
MANY = 80
