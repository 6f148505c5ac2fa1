"""``serve=``: a search page and a JSON route. Only a run that serves imports the server library."""
