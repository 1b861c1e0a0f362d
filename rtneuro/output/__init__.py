"""What a run leaves behind: its folder, summary, report and MNE objects."""
