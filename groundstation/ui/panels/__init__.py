"""The panels beside every view: findings, link health, faults and the navigator's switches."""
