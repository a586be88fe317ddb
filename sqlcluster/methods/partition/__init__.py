"""Methods that divide all rows among k clusters."""
