"""Critical values, power, envelopes, test design and confidence intervals."""
