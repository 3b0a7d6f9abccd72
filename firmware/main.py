"""Dustline field logger for the Raspberry Pi Pico W. MicroPython runs this file at power-on."""

from configuration import load
from logger import Logger
from pico import Pico

config = load("config.json")
Logger(Pico(config), config).run()
