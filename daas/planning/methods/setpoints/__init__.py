"""Section set speeds for a train with cruise control, after Shtompel and Khvorost."""
