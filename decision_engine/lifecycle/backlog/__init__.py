"""Planning the open orders again: new dates when supply slips, and better ones when it improves."""
