"""From the common tables of any source to staged stays, with their curves and outcomes."""
