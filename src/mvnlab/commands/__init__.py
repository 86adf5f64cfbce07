"""One module or folder for each public function, named as its command is."""
