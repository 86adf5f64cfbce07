"""What the commands find, as frozen dataclasses. `plain` alone turns them into rows and back."""
