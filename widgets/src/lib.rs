//! Draws the amber workbench from plain data.
