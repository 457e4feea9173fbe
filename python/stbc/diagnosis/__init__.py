"""Says why a link is down, from the Receiver's reports on its bursts."""
