# No callbacks. Several configs of this group go together: 'callbacks=[checkpoint,progress_bar]'.
