from hybridsim.cli import main

main(prog_name="hybridsim")
