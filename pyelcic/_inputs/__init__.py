"""From variables and formulas to a design. Every rule about messy data lives here."""
