from headless import register_package

register_package()
