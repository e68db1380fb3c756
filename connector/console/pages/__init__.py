"""Each page: from a request's fields to what its template shows."""
