"""What each line earned and cost, from whichever columns of money a file has."""
