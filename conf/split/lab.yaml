# Each lab in turn is the test, and none of its cells trains, validates or calibrates.
name: lab
