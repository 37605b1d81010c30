"""From a user's file to a comparison, a model and a header: for the commands and notebook 07."""
