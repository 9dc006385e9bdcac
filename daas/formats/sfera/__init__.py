"""SFERA (UIC IRS 90940). One journey is both a line and a timetable."""
