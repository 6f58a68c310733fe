from icm2spice._cli.main import run

run()
