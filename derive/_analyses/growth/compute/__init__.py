"""The integrals of a life table over age, and the root of the Euler–Lotka equation."""
