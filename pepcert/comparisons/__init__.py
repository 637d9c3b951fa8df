"""`compare`: actual runs beside their certified bounds."""
