import pine


class Size(pine.Subtask):
    extra = pine.Argument(int)

    def assemble(self):
        return self.fragment.vertex_count + self.extra
