from setuptools import setup

setup(cffi_modules=["native/polypitch_native/build.py:ffibuilder"])
