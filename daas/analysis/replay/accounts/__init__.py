"""Where a haul's energy went: what was imposed, what was avoidable, and why."""
