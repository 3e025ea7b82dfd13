"""The SIRD model of Fernández-Villaverde and Jones, and the estimators built on it."""
