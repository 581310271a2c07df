import "./formats";
import "./report";
